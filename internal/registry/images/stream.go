package images

import (
	"context"
	"io"
	"os"
)

// readUntilDone returns a reader of what open returns, which fails once ctx ends. Opening or reading a pipe can block
// for ever, and not every system can interrupt that, so both happen on a goroutine that the reader need not wait for.
func readUntilDone(ctx context.Context, open func() (io.ReadCloser, error)) io.ReadCloser {
	reader, writer := io.Pipe()
	stop := context.AfterFunc(ctx, func() { writer.CloseWithError(ctx.Err()) })
	go func() {
		defer stop()
		source, err := open()
		if err == nil {
			defer source.Close()
			defer context.AfterFunc(ctx, func() { _ = source.Close() })()
			_, err = io.Copy(writer, source)
		}
		if ctx.Err() != nil {
			err = ctx.Err()
		}
		writer.CloseWithError(err)
	}()
	return reader
}

// openStream opens a file that may be a named pipe, where that waits for a writer.
func openStream(ctx context.Context, location string, mode os.FileMode) (io.ReadCloser, error) {
	if mode&os.ModeNamedPipe != 0 {
		opened := make(chan struct{})
		defer close(opened)
		defer context.AfterFunc(ctx, func() {
			// Being the writer for a moment ends the wait. With O_RDWR this open does not wait itself.
			if writer, err := os.OpenFile(location, os.O_RDWR, 0); err == nil {
				<-opened
				_ = writer.Close()
			}
		})()
	}
	return os.Open(location)
}
