"""JSON-RPC over a websocket: requests in, replies and pushes out."""
