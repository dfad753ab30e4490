package clock_test

import (
	"testing"
	"time"

	"github.com/acre-emulator/acre/internal/store/clock"
	"github.com/acre-emulator/acre/internal/store/sqldb/sqldbtest"
)

func TestAnAdvanceAgesOnlyWhatCameBeforeIt(t *testing.T) {
	const day = 24 * time.Hour
	open := sqldbtest.Opener(t)
	mover, other := clock.New(open(), time.Now), clock.New(open(), time.Now)
	before := time.Now().Add(-time.Second)
	if err := mover.Advance(t.Context(), day); err != nil {
		t.Fatal(err)
	}
	after := time.Now().Add(time.Second)
	if err := other.Sync(t.Context()); err != nil {
		t.Fatal(err)
	}
	if older, newer := other.Since(before), other.Since(after); older < day || newer > day/2 {
		t.Errorf("their ages are %v and %v", older, newer)
	}
}
