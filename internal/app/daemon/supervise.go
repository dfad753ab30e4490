package daemon

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"os"
	"os/exec"
	"runtime"
	"time"
)

const (
	firstRestartDelay = 50 * time.Millisecond
	maxRestartDelay   = 5 * time.Second
	// inheritedSocket is the descriptor of a child's first extra file.
	inheritedSocket = 3
)

// canInheritSockets is false where the child has to take the port itself.
const canInheritSockets = runtime.GOOS != "windows"

var errOrphaned = errors.New("the control plane is gone")

// supervisor keeps a data plane running. It holds on to the listening socket,
// so that clients queue up instead of being refused while the process restarts.
type supervisor struct {
	config  Config
	sockets []*os.File
	logger  *slog.Logger
	started chan error
	stopped chan struct{}
}

// supervise runs a data plane on listener until ctx ends.
func supervise(ctx context.Context, config Config, listener net.Listener, logger *slog.Logger) (*supervisor, error) {
	s := &supervisor{config: config, logger: logger, started: make(chan error, 1), stopped: make(chan struct{})}
	if canInheritSockets {
		socket, err := listener.(*net.TCPListener).File()
		if err != nil {
			return nil, err
		}
		s.sockets = []*os.File{socket}
	}
	if err := listener.Close(); err != nil {
		return nil, err
	}
	go s.loop(ctx)
	return s, nil
}

// ready returns once the data plane has first answered, or failed to.
func (s *supervisor) ready() error {
	if err := <-s.started; err != nil {
		return fmt.Errorf("start the data plane: %w", err)
	}
	return nil
}

// wait returns once the data plane has stopped for good.
func (s *supervisor) wait() {
	<-s.stopped
	for _, socket := range s.sockets {
		_ = socket.Close()
	}
}

func (s *supervisor) loop(ctx context.Context) {
	defer close(s.stopped)
	delay := firstRestartDelay
	for first := true; ; first = false {
		wasReady := false
		err := s.runOnce(ctx, func() {
			if wasReady = true; first {
				s.started <- nil
			}
		})
		if first && !wasReady {
			s.started <- err
			return
		}
		if ctx.Err() != nil {
			return
		}
		if delay = min(2*delay, maxRestartDelay); wasReady {
			delay = firstRestartDelay
		}
		s.logger.Error("the data plane stopped and will be restarted", "cause", err, "after", delay)
		select {
		case <-ctx.Done():
			return
		case <-time.After(delay):
		}
	}
}

func (s *supervisor) runOnce(ctx context.Context, ready func()) error {
	process, err := spawn("dataplane", s.config, func(command *exec.Cmd) {
		command.Stderr, command.ExtraFiles = os.Stderr, s.sockets
		command.SysProcAttr = apartFromTerminal() // Ctrl-C is for the parent, which then stops both in order
	})
	if err != nil {
		return err
	}
	defer context.AfterFunc(ctx, func() {
		_, _ = process.orders.Write([]byte{'\n'})
		select {
		case <-s.stopped:
		case <-time.After(drainTimeout + claimPatience):
			_ = process.Process.Kill()
		}
	})()
	if err = process.awaitReport(); err == nil {
		ready()
	}
	return errors.Join(err, process.Wait())
}

// RunSupervised is the data plane that [Up] starts. One more byte on standard
// input tells it to drain and stop; the end of that input means that the parent has died.
func RunSupervised(ctx context.Context) error {
	return asChild(func(config Config, ready func()) error {
		ctx, stop := context.WithCancelCause(ctx)
		defer stop(nil)
		go func() {
			if _, err := os.Stdin.Read(make([]byte, 1)); err != nil {
				stop(errOrphaned)
			}
			stop(nil)
		}()
		listen := config.ListenRegistry
		if canInheritSockets {
			listen = inheritListener
		}
		return config.serveDataPlane(ctx, listen, func(net.Addr) { ready() })
	})
}

func inheritListener() (net.Listener, error) {
	socket := os.NewFile(inheritedSocket, "registry listener")
	defer socket.Close()
	return net.FileListener(socket)
}
