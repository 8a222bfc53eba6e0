"""Reading users' files. Nothing here unpickles or evaluates anything."""
