package containerregistry

import (
	"regexp"
	"strconv"
	"time"
)

const day = 24 * time.Hour

var isoDuration = regexp.MustCompile(`^P(?:(\d+)Y)?(?:(\d+)M)?(?:(\d+)W)?(?:(\d+)D)?(?:T(?:(\d+)H)?(?:(\d+)M)?(?:(\d+)S)?)?$`)

// isDurationWithin reports whether text is an ISO 8601 duration from least to most. A month counts as 30 days.
func isDurationWithin(text string, least, most time.Duration) bool {
	parts := isoDuration.FindStringSubmatch(text)
	if parts == nil {
		return false
	}
	var seconds float64 // a Duration could overflow
	for i, unit := range []time.Duration{365 * day, 30 * day, 7 * day, day, time.Hour, time.Minute, time.Second} {
		n, _ := strconv.ParseFloat(parts[i+1], 64) // an absent part is 0, and a huge one infinite
		seconds += n * unit.Seconds()
	}
	return seconds >= least.Seconds() && seconds <= most.Seconds()
}
