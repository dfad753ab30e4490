package transfer

import (
	"context"
	"fmt"
	"io"
	"time"

	"github.com/opencontainers/go-digest"

	"github.com/acre-emulator/acre/internal/client/docker/engine"
)

const (
	reportInterval = 100 * time.Millisecond
	// attempts is how often Docker tries a layer.
	attempts = 5
)

// Progress is told what Docker would print, one message at a time. It may be nil.
type Progress func(engine.Message)

func (p Progress) send(message engine.Message) {
	if p != nil {
		p(message)
	}
}

func (p Progress) say(format string, args ...any) {
	p.send(engine.Message{Status: fmt.Sprintf(format, args...)})
}

func (p Progress) layer(layer digest.Digest, status string) {
	p.send(engine.Message{ID: shortID(layer), Status: status, Progress: new(engine.Amount)})
}

func shortID(layer digest.Digest) string {
	return fmt.Sprintf("%.12s", layer.Encoded())
}

// pause waits before another attempt at a layer: a fifth of Docker's time, since no network has to recover.
func (p Progress) pause(ctx context.Context, layer digest.Digest, attempt int) error {
	p.layer(layer, fmt.Sprintf("Retrying in %d seconds", attempt))
	select {
	case <-ctx.Done():
		return ctx.Err()
	case <-time.After(time.Duration(attempt) * time.Second):
		return nil
	}
}

// meter reports how much of a layer has been read.
type meter struct {
	io.Reader
	progress Progress
	id       string
	status   string
	amount   engine.Amount
	reported time.Time
}

func (p Progress) meter(content io.Reader, layer digest.Digest, size int64, status string) io.Reader {
	return &meter{Reader: content, progress: p, id: shortID(layer), status: status, amount: engine.Amount{Total: size}}
}

func (m *meter) Read(p []byte) (int, error) {
	n, err := m.Reader.Read(p)
	m.amount.Current += int64(n)
	if n > 0 && time.Since(m.reported) >= reportInterval {
		m.reported = time.Now()
		m.progress.send(engine.Message{ID: m.id, Status: m.status, Progress: new(m.amount)})
	}
	return n, err
}
