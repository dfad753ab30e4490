package atomicfile

import (
	"errors"

	"golang.org/x/sys/windows"
)

// SyncFolder does nothing, for Windows cannot sync a folder.
func SyncFolder(string) error { return nil }

// isInUse reports whether a reader, such as a virus scanner, may be what stands in the way of a rename.
func isInUse(err error) bool {
	return errors.Is(err, windows.ERROR_ACCESS_DENIED) || errors.Is(err, windows.ERROR_SHARING_VIOLATION)
}
