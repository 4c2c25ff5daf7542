"""Contract checks that plugin authors run in their own tests."""
