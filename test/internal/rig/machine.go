package rig

import (
	"bytes"
	"encoding/json"
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"
)

// patience is how long [Eventually] waits. It is no measure of speed, only an end to a test that has hung.
const patience = 2 * time.Minute

// azVariable names an az to test with in place of the first on the PATH.
const azVariable = "ACRE_TEST_AZ"

// Machine is a user's computer, with an empty home folder and acre on the PATH.
type Machine struct {
	t testing.TB
	// Home is $HOME, and the folder in which commands run.
	Home string
	// Data is acre's data folder, which is the default one.
	Data string
	// Env is the environment of every command. Append to it to change a variable.
	Env []string
	// first are the folders that [Machine.Prefer] has put ahead on the PATH.
	first []string
}

func newMachine(t testing.TB) *Machine {
	// t.TempDir is too long a path for the sockets of dockerd and Terraform's plugins.
	home, err := os.MkdirTemp("", "home")
	if err != nil {
		t.Fatal(err)
	}
	path := append([]string{filepath.Dir(Binary(t))}, searchPath()...)
	m := &Machine{t: t, Home: home, Data: filepath.Join(home, ".acre"), Env: []string{
		"HOME=" + home, "PATH=" + strings.Join(path, string(filepath.ListSeparator)), "LANG=C.UTF-8", "ACRE_DNS_PORT=53",
	}}
	if az := os.Getenv(azVariable); az != "" {
		dir := filepath.Dir(m.WriteFile("bin/README", "az is the one that "+azVariable+" names"))
		if err := os.Symlink(az, filepath.Join(dir, "az")); err != nil {
			t.Fatal(err)
		}
		m.Prefer(dir)
	}
	t.Cleanup(func() {
		m.Try("acre", "down")
		if log, _ := os.ReadFile(filepath.Join(m.Data, "acre.log")); t.Failed() && len(log) > 0 {
			t.Logf("acre.log:\n%s", log)
		}
		if err := os.RemoveAll(home); err != nil {
			t.Log(err)
		}
	})
	return m
}

// For returns the same machine for use in a subtest, whose failures are then its own.
func (m *Machine) For(t testing.TB) *Machine {
	return &Machine{t: t, Home: m.Home, Data: m.Data, Env: slices.Clone(m.Env), first: m.first}
}

// Getenv returns a variable of the machine.
func (m *Machine) Getenv(name string) string {
	for _, entry := range slices.Backward(m.Env) {
		if value, ok := strings.CutPrefix(entry, name+"="); ok {
			return value
		}
	}
	return ""
}

// Prefer puts a folder at the head of the PATH.
func (m *Machine) Prefer(dir string) {
	m.first = append([]string{dir}, m.first...)
	m.Env = append(m.Env, "PATH="+dir+string(filepath.ListSeparator)+m.Getenv("PATH"))
}

// Command returns a command that would run on the machine.
func (m *Machine) Command(program string, args ...string) *exec.Cmd {
	if program == "acre" {
		program = Binary(m.t)
	} else if path, found := find(program, m.first...); found {
		program = path
	}
	command := exec.Command(program, args...)
	command.Dir, command.Env = m.Home, slices.Clone(m.Env)
	return command
}

// Result is how a command ended.
type Result struct {
	Stdout, Stderr string
	Code           int
}

// Finish runs a command from [Machine.Command] to its end, whatever its exit code.
func (m *Machine) Finish(command *exec.Cmd) Result {
	m.t.Helper()
	var stdout, stderr bytes.Buffer
	command.Stdout, command.Stderr = &stdout, &stderr
	if err := command.Run(); command.ProcessState == nil {
		m.t.Fatalf("%s: %v", command, err)
	}
	return Result{stdout.String(), stderr.String(), command.ProcessState.ExitCode()}
}

// Try runs a program, whatever its exit code.
func (m *Machine) Try(program string, args ...string) Result {
	m.t.Helper()
	return m.Finish(m.Command(program, args...))
}

// Must runs a program that has to succeed, and returns its standard output without the space around it.
func (m *Machine) Must(program string, args ...string) string {
	m.t.Helper()
	result := m.Try(program, args...)
	if result.Code != 0 {
		m.t.Fatalf("%s %s: exit code %d\n%s%s", program, strings.Join(args, " "), result.Code, result.Stdout, result.Stderr)
	}
	return strings.TrimSpace(result.Stdout)
}

// MustFail runs a program that has to fail, and to say something that contains want.
func (m *Machine) MustFail(want, program string, args ...string) Result {
	m.t.Helper()
	result := m.Try(program, args...)
	if result.Code == 0 || !strings.Contains(result.Stdout+result.Stderr, want) {
		m.t.Fatalf("%s %s: exit code %d, want a failure with %q\n%s%s", program, strings.Join(args, " "), result.Code, want, result.Stdout, result.Stderr)
	}
	return result
}

// AZ runs az under `acre run` and returns its output. The line is split at spaces; further arguments are not.
func (m *Machine) AZ(line string, more ...string) string {
	m.t.Helper()
	return m.Must("acre", AZArgs(line, more...)...)
}

// ByAZ returns the first text for the current az, and the second for Debian 12's, where the two differ.
func (m *Machine) ByAZ(current, oldest string) string {
	if az, _ := filepath.EvalSymlinks(m.Command("az").Path); az == "/usr/bin/az" {
		return oldest
	}
	return current
}

// AZArgs returns the arguments with which [Machine.AZ] runs acre.
func AZArgs(line string, more ...string) []string {
	return slices.Concat([]string{"run", "--", "az"}, strings.Fields(line), more)
}

// Script runs a bash script under `acre run` with these flags, stopping at its first failure, and returns all that it printed.
func (m *Machine) Script(script string, flags ...string) string {
	m.t.Helper()
	return m.Must("acre", ScriptArgs(script, flags...)...)
}

// ScriptArgs returns the arguments with which [Machine.Script] runs acre.
func ScriptArgs(script string, flags ...string) []string {
	return slices.Concat([]string{"run"}, flags, []string{"--", "bash", "-eo", "pipefail", "-c", "exec 2>&1\n" + script})
}

// Contains fails the test for each of the wanted texts that is not in the output.
func Contains(t testing.TB, output string, wanted ...string) {
	t.Helper()
	for _, want := range wanted {
		if !strings.Contains(output, want) {
			t.Errorf("%q is not in:\n%s", want, output)
		}
	}
}

// Decode parses a program's output as JSON.
func Decode[T any](t testing.TB, text string) T {
	t.Helper()
	var value T
	if err := json.Unmarshal([]byte(text), &value); err != nil {
		t.Fatalf("%v in: %s", err, text)
	}
	return value
}

// WriteFile writes a file at a path relative to Home, making its folders, and returns its full path.
func (m *Machine) WriteFile(path, text string) string {
	m.t.Helper()
	path = filepath.Join(m.Home, path)
	if err := errors.Join(os.MkdirAll(filepath.Dir(path), 0o755), os.WriteFile(path, []byte(text), 0o644)); err != nil {
		m.t.Fatal(err)
	}
	return path
}

// Process is a program that runs in the background.
type Process struct {
	*exec.Cmd
	log   string
	ended chan struct{}
}

// Background starts a command from [Machine.Command]. It is stopped when the test ends, and its output is shown if the test failed.
func (m *Machine) Background(command *exec.Cmd) *Process {
	m.t.Helper()
	log, err := os.CreateTemp(m.Home, filepath.Base(command.Path)+"-*.log")
	if err != nil {
		m.t.Fatal(err)
	}
	defer log.Close()
	command.Stdout, command.Stderr = log, log
	if err := command.Start(); err != nil {
		m.t.Fatal(err)
	}
	p := &Process{Cmd: command, log: log.Name(), ended: make(chan struct{})}
	go func() {
		defer close(p.ended)
		_ = command.Wait()
	}()
	m.t.Cleanup(func() {
		p.Stop(syscall.SIGTERM)
		if output := p.Output(); m.t.Failed() {
			m.t.Logf("%s:\n%s", command, output[max(0, len(output)-4000):])
		}
	})
	return p
}

// Output returns all that the process has printed so far.
func (p *Process) Output() string {
	text, _ := os.ReadFile(p.log)
	return string(text)
}

// Stop sends a signal, and returns the exit code as [Process.Await] does.
func (p *Process) Stop(signal os.Signal) int {
	_ = p.Process.Signal(signal)
	return p.Await()
}

// Await returns the exit code once the process has ended. One that hangs is killed, and gives -1.
func (p *Process) Await() int {
	select {
	case <-p.ended:
	case <-time.After(patience):
		_ = p.Process.Kill()
		<-p.ended
	}
	return p.ProcessState.ExitCode()
}

// Eventually polls until done reports true.
func Eventually(t testing.TB, what string, done func() bool) {
	t.Helper()
	for deadline := time.Now().Add(patience); !done(); time.Sleep(20 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatal("gave up waiting until " + what)
		}
	}
}
