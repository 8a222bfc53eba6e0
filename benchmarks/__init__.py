"""crlib beside its peers. Run `make bench`."""
