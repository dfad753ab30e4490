package session

import (
	"context"
	"fmt"
	"math"
	"time"

	"github.com/acre-emulator/acre/internal/base/hosts"
	"github.com/acre-emulator/acre/internal/base/journal"
)

const (
	watchInterval = 250 * time.Millisecond
	watchTimeout  = 2 * time.Second
)

// watchDepartures prints one warning: of the first call that reaches real Azure or, offline, of the first that is refused.
// It reads the journal, because most commands talk to the instance's proxy and not to this process.
func (s *Session) watchDepartures(ctx context.Context) {
	page, err := s.link.Controls.Departures(ctx, math.MaxInt64)
	if err != nil {
		fmt.Fprintln(s.config.Warnings, "acre: warning: the instance does not report calls to other hosts; if it is of an older release, restart it:", err)
		return
	}
	closing, done := make(chan struct{}), make(chan struct{})
	s.closers = append(s.closers, func() error {
		close(closing)
		<-done
		return nil
	})
	go func() {
		defer close(done)
		for next, last := page.Next, false; !last; {
			select {
			case <-closing:
				last = true
			case <-time.After(watchInterval):
			}
			var warned bool
			if next, warned = s.warnFrom(next); warned {
				return
			}
		}
	}()
}

func (s *Session) warnFrom(position int64) (next int64, warned bool) {
	ctx, cancel := context.WithTimeout(context.Background(), watchTimeout)
	defer cancel()
	page, err := s.link.Controls.Departures(ctx, position)
	if err != nil {
		return position, false
	}
	for _, entry := range page.Entries {
		if text := s.warning(entry); text != "" {
			fmt.Fprintln(s.config.Warnings, "acre: warning:", text)
			return page.Next, true
		}
	}
	return page.Next, false
}

func (s *Session) warning(entry journal.Entry) string {
	host := hosts.Bare(entry.Host)
	switch {
	case s.link.Offline && host != hosts.AzReleases && entry.Reason == hosts.OfflineReason(host):
		return entry.Reason + "; `acre logs --denied` lists each refusal"
	case !s.link.Offline && entry.LeftForAzure():
		return host + " is not emulated, so a call went on to real Azure; `acre logs` lists each one, and --offline refuses them"
	}
	return ""
}
