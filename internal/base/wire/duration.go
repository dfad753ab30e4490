package wire

import (
	"fmt"
	"math"
	"strconv"
	"strings"
	"time"
)

const day = 24 * time.Hour

// Duration is a length of time that is written as people do: 250ms, 4h, 7d, 1d12h. It is never negative.
type Duration time.Duration

func (d Duration) String() string { return time.Duration(d).String() }

// MarshalText implements encoding.TextMarshaler.
func (d Duration) MarshalText() ([]byte, error) {
	return []byte(d.String()), nil
}

// UnmarshalText implements encoding.TextUnmarshaler.
func (d *Duration) UnmarshalText(text []byte) error {
	invalid := fmt.Errorf("%q is not a duration such as 250ms, 90s, 4h or 7d", text)
	days, rest, hasDays := strings.Cut(string(text), "d")
	if !hasDays {
		days, rest = "0", days
	} else if rest == "" {
		rest = "0"
	}
	count, err := strconv.ParseUint(days, 10, 16)
	if err != nil {
		return invalid
	}
	whole := time.Duration(count) * day
	part, err := time.ParseDuration(rest)
	if err != nil || part < 0 || part > math.MaxInt64-whole {
		return invalid
	}
	*d = Duration(whole + part)
	return nil
}
