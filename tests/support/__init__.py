"""What the tests share: servers on loopback, and ways to judge an answer."""
