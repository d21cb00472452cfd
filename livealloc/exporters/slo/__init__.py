"""What the formats that watch a plan share: its objectives, and the queries that measure them."""
