package daemon

import (
	"os"
	"runtime"
	"runtime/debug"
)

// spaceOutCollections lets about 12 MiB of garbage gather between collections, until the returned function is called.
// The data plane keeps only 3 MiB, so by default it would collect every 600 requests, at a tenth of its speed.
// Go has no setting for a least heap size. A block that is never touched counts as heap, and takes no memory.
func spaceOutCollections() (release func()) {
	if os.Getenv("GOGC") != "" || os.Getenv("GOMEMLIMIT") != "" {
		return func() {}
	}
	ballast, before := make([]byte, 24<<20), debug.SetGCPercent(50)
	return func() {
		debug.SetGCPercent(before)
		runtime.KeepAlive(ballast)
	}
}
