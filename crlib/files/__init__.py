"""Reading users' files. Nothing here unpickles or evaluates anything.

``channels`` and ``profiles`` are the way in. The first tells a file's format, and then:

- a file of variables is listed by ``formats``, which chooses one;
- text is decoded by ``text``, cut up by ``frames`` or ``tables``, and given its meaning by
  ``columns``, with ``numbering``, ``titles`` and ``roles``. ``plain`` is the fast way through a
  long table.

``axes`` applies to any format, and ``faults`` checks the array that comes out.
``options`` holds what the user stated, and ``reading`` what was found.
"""
