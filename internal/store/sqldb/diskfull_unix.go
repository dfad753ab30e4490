//go:build unix

package sqldb

import "syscall"

var diskFullErrors = []error{syscall.ENOSPC, syscall.EDQUOT}
