"""The integer dataflow graph that every filter becomes, and what is derived from it."""
