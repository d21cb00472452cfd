"""What format 1's ops did. That format logged ops alone, so they must be run once to migrate it.

This is a frozen copy, without the checks, since every op in a log was accepted. It imports nothing
of the live ops or estimators, which are free to change. Nothing here may.
"""
