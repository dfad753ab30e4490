package daemon

import (
	"os"
	"runtime"
	"runtime/debug"
)

// How much garbage a plane may gather between collections, however little it keeps.
const (
	controlPlaneGarbage = 2 << 20
	// The data plane keeps only 3 MiB. By default it would collect every 600 requests, and lose a tenth of its speed.
	dataPlaneGarbage = 12 << 20
)

// paceCollector lets garbage grow to that many bytes plus half of what the process keeps, until restore is called.
// Go's default, all that it keeps, would double the cost of a large input. A user's own settings come first.
func paceCollector(garbage int) (restore func()) {
	if os.Getenv("GOGC") != "" || os.Getenv("GOMEMLIMIT") != "" {
		return func() {}
	}
	// Go has no setting for a least heap size. A block that is never touched counts as kept, and takes no memory.
	ballast, before := make([]byte, 2*garbage), debug.SetGCPercent(50)
	return func() {
		debug.SetGCPercent(before)
		runtime.KeepAlive(ballast)
	}
}
