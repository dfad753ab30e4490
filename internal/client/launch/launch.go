// Package launch runs the user's command so that it cannot tell acre was in between:
// standard streams, signals and the exit code pass through.
package launch

import (
	"context"
	"errors"
	"io/fs"
	"os"
	"os/exec"
	"os/signal"
	"runtime"
	"syscall"
)

// The exit codes that a shell would give.
const (
	cannotExecute = 126
	notFound      = 127
	bySignal      = 128
)

// Exit is how a command ended.
type Exit struct {
	// Code is as a shell would give it.
	Code   int
	signal syscall.Signal
}

// BySignal returns the exit of a command that a signal ended.
func BySignal(signal syscall.Signal) Exit {
	return Exit{bySignal + int(signal), signal}
}

// Run runs args as a child process, unless ctx has ended. From then on signals go to the child, and ctx has no say.
// With an error, the code says why it did not start.
func Run(ctx context.Context, args, environ []string) (Exit, error) {
	command := exec.Command(args[0], args[1:]...)
	command.Env, command.Stdin, command.Stdout, command.Stderr = environ, os.Stdin, os.Stdout, os.Stderr
	signals := make(chan os.Signal, 8)
	for _, s := range relayed {
		if !signal.Ignored(s) { // as under nohup, which must hold for the child too
			signal.Notify(signals, s)
		}
	}
	defer signal.Stop(signals)
	if err := ctx.Err(); err != nil {
		return Exit{}, err
	}
	// To the kernel, the parent is the thread that started the child.
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	command.SysProcAttr = dieWithParent()
	if err := command.Start(); err != nil {
		return Exit{Code: failureCode(err)}, err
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
				return Exit{Code: 1}, err
			}
			if status, ok := command.ProcessState.Sys().(syscall.WaitStatus); ok && status.Signaled() {
				return BySignal(status.Signal()), nil
			}
			return Exit{Code: command.ProcessState.ExitCode()}, nil
		}
	}
}

func failureCode(err error) int {
	if errors.Is(err, exec.ErrNotFound) || errors.Is(err, fs.ErrNotExist) {
		return notFound
	}
	return cannotExecute
}
