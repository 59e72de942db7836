"""The language server.

server      the protocol: requests, notifications and when to check
projects    which review a file belongs to, and that review's problems
mending     a tree for a file that has mistakes in it
names       what each name stands for, from the trees alone
hovering    what is said about a name
completing  what could be typed next
positions   between the protocol's places and ours
"""
