//go:build unix

package engine

import (
	"context"
	"errors"
	"net"
	"os"
	"path/filepath"
)

const defaultHost = "unix:///var/run/docker.sock"

func dialPipe(context.Context, string) (net.Conn, error) {
	return nil, errors.New("named pipes exist only on Windows")
}

// Listen opens a socket in a private folder, for this user alone, and returns its DOCKER_HOST.
func Listen(dir string) (net.Listener, string, error) {
	path := filepath.Join(dir, "docker.sock")
	listener, err := net.Listen("unix", path)
	if err != nil {
		return nil, "", err
	}
	if err := os.Chmod(path, 0o600); err != nil {
		listener.Close()
		return nil, "", err
	}
	return listener, "unix://" + path, nil
}
