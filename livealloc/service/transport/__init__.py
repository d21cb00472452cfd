"""How requests arrive and replies leave: sockets, tokens, HTTP and the websocket."""
