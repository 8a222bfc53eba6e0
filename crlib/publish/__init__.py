"""What turns results into a book: figures, explorers, prose, the build and the command line."""
