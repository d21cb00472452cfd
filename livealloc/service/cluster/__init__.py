"""Which node searches which system. One node is a cluster of one.

A system goes to one live node by rendezvous hashing, so a node that joins or leaves moves only its
own share. The node holds a lease with a fencing number, and the database refuses a plan that
carries an old one. It renews five times in a lease, or every 2 s if that is more often.

Each node looks at the others four times a second. It evicts one that has had no connection for half
a second, or whose last renewal has stood for a whole lease. Plans reach other nodes through the
database: NOTIFY says that there is news, and each renewal polls too, so a lost one only delays.

A node *withdraws* when its lease runs out, it cannot connect, a statement fails, or a connection is
silent: no byte has passed for 3 s, and a new connection does not find the statement running. One
that fails again soon after joining stays out twice as long each time, up to a lease or 10 s.
"""
