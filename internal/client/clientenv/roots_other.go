//go:build !windows

package clientenv

// platformRoots returns the system's roots that are in no PEM file: here, none.
func platformRoots() [][]byte { return nil }
