package engine

import (
	"context"
	"net"
	"os/user"
	"path/filepath"

	"github.com/Microsoft/go-winio"
)

const defaultHost = "npipe:////./pipe/docker_engine"

func dialPipe(ctx context.Context, path string) (net.Conn, error) {
	return winio.DialPipeContext(ctx, path)
}

// Listen opens a pipe named after a private folder, for this user alone, and returns its DOCKER_HOST.
func Listen(dir string) (net.Listener, string, error) {
	me, err := user.Current()
	if err != nil {
		return nil, "", err
	}
	path := "//./pipe/" + filepath.Base(dir)
	// Only in message mode can a client close its input and go on reading.
	listener, err := winio.ListenPipe(filepath.FromSlash(path), &winio.PipeConfig{
		SecurityDescriptor: "D:P(A;;GA;;;" + me.Uid + ")", MessageMode: true, InputBufferSize: 64 << 10, OutputBufferSize: 64 << 10,
	})
	return listener, "npipe://" + path, err
}
