package emulator

import (
	"context"
	"errors"
	"log/slog"
	"sync"
	"time"
)

// running is the servers and background work of one plane.
type running struct {
	logger   *slog.Logger
	lifetime context.Context
	end      context.CancelFunc
	servers  []func(context.Context) error
	workers  sync.WaitGroup
}

func newRunning(logger *slog.Logger) *running {
	lifetime, end := context.WithCancel(context.Background())
	return &running{logger: logger, lifetime: lifetime, end: end}
}

// work runs job in the background until the plane stops.
func (r *running) work(name string, job func(context.Context) error) {
	r.workers.Go(func() { r.report(name, job(r.lifetime)) })
}

// every runs job after each interval until the plane stops.
func (r *running) every(interval time.Duration, name string, job func(context.Context) error) {
	r.workers.Go(func() {
		for {
			select {
			case <-r.lifetime.Done():
				return
			case <-time.After(interval):
				r.report(name, job(r.lifetime))
			}
		}
	})
}

func (r *running) report(name string, err error) {
	if err != nil && r.lifetime.Err() == nil {
		r.logger.Error(name+" failed", "error", err)
	}
}

// Stop lets requests finish until ctx ends. Nothing of the plane runs once it returns.
func (r *running) Stop(ctx context.Context) error {
	var err error
	for _, stop := range r.servers {
		err = errors.Join(err, stop(ctx))
	}
	r.end()
	r.workers.Wait()
	return err
}
