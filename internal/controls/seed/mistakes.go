package seed

import (
	"errors"
	"fmt"
	"strings"
)

const (
	maxMistakes   = 100
	maxCauseBytes = 4 << 10
)

// Mistake is something wrong in a seed file.
type Mistake struct {
	File  string
	Line  int
	Cause string
}

func (m *Mistake) Error() string { return fmt.Sprintf("%s:%d: %s", m.File, m.Line, m.Cause) }

func (p place) mistake(format string, args ...any) error {
	cause := fmt.Sprintf(format, args...)
	if len(cause) > maxCauseBytes {
		cause = strings.ToValidUTF8(cause[:maxCauseBytes], "") + "…"
	}
	return &Mistake{File: p.file, Line: p.node.Line(), Cause: cause}
}

// mistakes keeps the first few, and counts the rest.
type mistakes struct {
	listed        []error
	unlisted      int
	firstUnlisted place
}

func (m *mistakes) add(at place, format string, args ...any) {
	if len(m.listed) < maxMistakes {
		m.listed = append(m.listed, at.mistake(format, args...))
	} else if m.unlisted++; m.unlisted == 1 {
		m.firstUnlisted = at
	}
}

// err is nil if there are none.
func (m *mistakes) err() error {
	if m.unlisted == 0 {
		return errors.Join(m.listed...)
	}
	return errors.Join(append(m.listed, m.firstUnlisted.mistake("further mistakes are not listed: %d, the first of them here", m.unlisted))...)
}
