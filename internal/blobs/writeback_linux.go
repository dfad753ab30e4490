package blobs

import (
	"os"

	"golang.org/x/sys/unix"
)

// startWriteback asks the kernel to begin writing part of a file, and does not wait.
func startWriteback(file *os.File, offset, length int64) {
	// This is only a hint: the sync that seals the file reports any failure.
	_ = unix.SyncFileRange(int(file.Fd()), offset, length, unix.SYNC_FILE_RANGE_WRITE)
}
