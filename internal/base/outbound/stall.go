package outbound

import (
	"context"
	"errors"
	"io"
	"time"
)

var errStalled = errors.New("the server stopped sending")

// watchedBody gives up on a response that stops arriving. One that keeps moving may take any time.
type watchedBody struct {
	io.ReadCloser
	cancel context.CancelCauseFunc
	limit  time.Duration
}

func (b *watchedBody) Read(p []byte) (int, error) {
	timer := time.AfterFunc(b.limit, func() { b.cancel(errStalled) })
	defer timer.Stop()
	return b.ReadCloser.Read(p)
}

func (b *watchedBody) Close() error {
	defer b.cancel(nil)
	return b.ReadCloser.Close()
}
