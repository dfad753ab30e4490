package postgres

// OpenWithPatience is [Open] with another wait before a quiet connection is looked into.
var OpenWithPatience = open
