"""What commands and notebook functions both call.

A folder's `__init__.py` holds its tasks, whose signatures declare their options. `wearwatch --help`
reads those, so they import the modules that do the work only when they are run.
"""
