# Nothing here is used by another compiled module.
