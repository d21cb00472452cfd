"""Every useful setting of each module, and of each small group that acts as one."""
