package atomicfile

import (
	"errors"
	"net"
	"testing"
	"testing/synctest"
)

func TestRetryOutlastsAReaderButNotForEver(t *testing.T) {
	errInUse := errors.New("in use")
	for refusals, want := range map[int]error{0: nil, 5: nil, 1000: errInUse} {
		synctest.Test(t, func(t *testing.T) {
			err := retry(func() error {
				if refusals--; refusals >= 0 {
					return errInUse
				}
				return nil
			}, func(err error) bool { return errors.Is(err, errInUse) })
			if !errors.Is(err, want) {
				t.Errorf("got %v, want %v", err, want)
			}
		})
	}
}

func TestOnlyRegularFilesAreReplaced(t *testing.T) {
	t.Chdir(t.TempDir()) // a socket's path must be short
	socket, err := net.Listen("unix", "socket")
	if err != nil {
		t.Fatal(err)
	}
	defer socket.Close()
	if err := Write("socket", []byte("data"), 0o600); err == nil {
		t.Error("a socket was replaced")
	}
}
