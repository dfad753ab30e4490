package daemon

import (
	"runtime"
	"testing"
)

func roomForGarbage() int {
	runtime.GC()
	var stats runtime.MemStats
	runtime.ReadMemStats(&stats)
	return int(stats.NextGC - stats.HeapAlloc)
}

func TestTheCollectorIsPacedUnlessTheUserHasDoneSo(t *testing.T) {
	const garbage = 64 << 20
	t.Setenv("GOMEMLIMIT", "")
	for setting, paced := range map[string]bool{"": true, "100": false} {
		t.Setenv("GOGC", setting)
		restore := paceCollector(garbage)
		if room := roomForGarbage(); paced != (room > garbage*9/10) || room > garbage*3/2 {
			t.Errorf("with GOGC=%s there is room for %d MiB", setting, room>>20)
		}
		restore()
	}
}
