//go:build !linux

package blobs

import "os"

// startWriteback does nothing: only Linux can begin a write to disk without waiting for it.
func startWriteback(*os.File, int64, int64) {}
