"""Which node searches which system. One node is a cluster of one."""
