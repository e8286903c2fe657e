"""Checks of a file's rows, which change no count. They warn of a likely fault, and refuse a certain one."""
