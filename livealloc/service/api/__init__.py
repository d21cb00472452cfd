"""What a client can ask for, whichever transport it comes by."""
