"""Real processes on real sockets, and scripted peers for them to talk to."""
