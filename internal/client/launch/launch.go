// Package launch runs the user's command so that it cannot tell acre was in between:
// standard streams, signals and the exit code pass through.
package launch

import (
	"errors"
	"io/fs"
	"os"
	"os/exec"
	"os/signal"
	"syscall"
)

// The exit codes that a shell would give.
const (
	cannotExecute = 126
	notFound      = 127
	bySignal      = 128
)

// Run runs args as a child process and returns its exit code. With an error, the code says why it did not start.
func Run(args, environ []string) (int, error) {
	command := exec.Command(args[0], args[1:]...)
	command.Env, command.Stdin, command.Stdout, command.Stderr = environ, os.Stdin, os.Stdout, os.Stderr
	signals := make(chan os.Signal, 8)
	signal.Notify(signals, relayed...)
	defer signal.Stop(signals)
	if err := command.Start(); err != nil {
		return failureCode(err), err
	}
	ended := make(chan error, 1)
	go func() { ended <- command.Wait() }()
	for {
		select {
		case received := <-signals:
			// Terraform, for one, takes a second interrupt as an order to quit without saving its state.
			if !terminalSentToChild(received) {
				_ = command.Process.Signal(received)
			}
		case err := <-ended:
			if command.ProcessState == nil {
				return 1, err
			}
			if status, ok := command.ProcessState.Sys().(syscall.WaitStatus); ok && status.Signaled() {
				return bySignal + int(status.Signal()), nil
			}
			return command.ProcessState.ExitCode(), nil
		}
	}
}

func failureCode(err error) int {
	if errors.Is(err, exec.ErrNotFound) || errors.Is(err, fs.ErrNotExist) {
		return notFound
	}
	return cannotExecute
}
