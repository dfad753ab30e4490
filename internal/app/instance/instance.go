// Package instance is the data folder, through which commands find the instance that runs on it.
package instance

import (
	"context"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"time"

	"github.com/gofrs/flock"

	"github.com/acre-emulator/acre/internal/base/atomicfile"
	"github.com/acre-emulator/acre/internal/controls/control"
)

const (
	pollInterval = 10 * time.Millisecond
	// startTimeout is how long a command waits for an instance that holds the folder to answer.
	startTimeout = 15 * time.Second
)

// ErrNotRunning reports a data folder on which no instance runs.
var ErrNotRunning = errors.New("acre is not running")

// Folder is the absolute path of a data folder.
type Folder string

// Resolve returns the folder at path, or the default one if path is empty.
func Resolve(path string) (Folder, error) {
	if path == "" {
		home, err := os.UserHomeDir()
		if err != nil {
			return "", fmt.Errorf("choose a data folder with --data: %w", err)
		}
		path = filepath.Join(home, ".acre")
	}
	path, err := filepath.Abs(path)
	return Folder(path), err
}

// Create makes the folder, for its owner alone, if it is not there.
func (f Folder) Create() error {
	if err := os.MkdirAll(string(f), 0o700); err != nil {
		return fmt.Errorf("cannot make the data folder (choose another with --data): %w", err)
	}
	return nil
}

// Database returns the path of the SQLite file.
func (f Folder) Database() string { return f.join("acre.db") }

// Blobs returns the folder of layers and other blobs.
func (f Folder) Blobs() string { return f.join("blobs") }

// CAFile returns the path of the local CA's certificate.
func (f Folder) CAFile() string { return f.join("ca.pem") }

// Log returns the path to which a detached instance logs.
func (f Folder) Log() string { return f.join("acre.log") }

// Clients returns the folder of the files that `acre run` and `acre env` make.
func (f Folder) Clients() string { return f.join("clients") }

// Remote returns a folder within this one for the files of the instance at controlURL, which runs elsewhere.
func (f Folder) Remote(controlURL string) Folder {
	return Folder(filepath.Join(string(f), "remotes", fmt.Sprintf("%.6x", sha256.Sum256([]byte(controlURL)))))
}

func (f Folder) announcement() string { return f.join("instance.json") }

func (f Folder) join(name string) string { return filepath.Join(string(f), name) }

// Role is the part that a process plays on a folder. One process at a time can have it.
type Role string

// The roles.
const (
	ControlPlane Role = "controlplane"
	DataPlane    Role = "dataplane"
)

func (f Folder) lock(role Role) *flock.Flock {
	return flock.New(f.join(string(role) + ".lock"))
}

// Claim takes a role until release is called or the process dies.
// It waits for up to patience, in case whoever has it is on the way out.
func (f Folder) Claim(ctx context.Context, role Role, patience time.Duration) (release func(), err error) {
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	lock := f.lock(role)
	if _, err := lock.TryLockContext(ctx, pollInterval); errors.Is(err, context.DeadlineExceeded) {
		return nil, fmt.Errorf("acre is already running on %s: stop it with `acre down`, or choose another folder with --data", f)
	} else if err != nil {
		return nil, fmt.Errorf("cannot lock the data folder (choose another with --data): %w", err)
	}
	return func() { _ = lock.Close() }, nil
}

func (f Folder) claimed(role Role) bool {
	lock := f.lock(role)
	if _, err := os.Stat(lock.Path()); err != nil {
		return false
	}
	defer lock.Close()
	free, err := lock.TryRLock()
	return err == nil && !free
}

type announcement struct {
	ControlURL    string `json:"controlUrl"`
	ControlSecret string `json:"controlSecret"`
	PID           int    `json:"pid"`
}

// Announce lets [Folder.Find] reach this process, which must have claimed the control plane's role.
func (f Folder) Announce(status control.Status, localCA []byte) error {
	text, err := json.Marshal(announcement{status.ControlURL, status.ControlSecret, os.Getpid()})
	if err != nil {
		return err
	}
	return errors.Join(atomicfile.Write(f.CAFile(), localCA, 0o644), atomicfile.Write(f.announcement(), text, 0o600))
}

// Withdraw undoes [Folder.Announce].
func (f Folder) Withdraw() error {
	return os.RemoveAll(f.announcement())
}

// Find returns a client of the instance on this folder, waiting for one that is still starting.
// If there is none, the error is [ErrNotRunning].
func (f Folder) Find(ctx context.Context) (*control.Client, error) {
	ctx, cancel := context.WithTimeout(ctx, startTimeout)
	defer cancel()
	for f.claimed(ControlPlane) {
		client, err := f.connect(ctx)
		if err == nil {
			return client, nil
		}
		if pause(ctx) != nil {
			return nil, fmt.Errorf("acre holds %s but does not answer: %w", f, err)
		}
	}
	return nil, fmt.Errorf("%w on %s: start it with `acre up`", ErrNotRunning, f)
}

func (f Folder) connect(ctx context.Context) (*control.Client, error) {
	text, err := os.ReadFile(f.announcement())
	if err != nil {
		return nil, err
	}
	var announced announcement
	if err := json.Unmarshal(text, &announced); err != nil {
		return nil, err
	}
	client := control.NewClient(announced.ControlURL, announced.ControlSecret, nil)
	pid, err := client.PID(ctx)
	if err != nil {
		return nil, fmt.Errorf("process %d: %w", announced.PID, err)
	}
	if pid != announced.PID {
		// The file is left from an instance that was killed, and another has its port now.
		return nil, fmt.Errorf("%s belongs to another instance", announced.ControlURL)
	}
	return client, nil
}

// Stop stops the instance on this folder and returns once it has. If there is none, the error is [ErrNotRunning].
func (f Folder) Stop(ctx context.Context) error {
	client, err := f.Find(ctx)
	if err != nil {
		return err
	}
	if err := client.Shutdown(ctx); err != nil {
		return err
	}
	for f.claimed(ControlPlane) {
		if err := pause(ctx); err != nil {
			return fmt.Errorf("acre has not stopped: %w", err)
		}
	}
	return nil
}

func pause(ctx context.Context) error {
	select {
	case <-ctx.Done():
		return ctx.Err()
	case <-time.After(pollInterval):
		return nil
	}
}
