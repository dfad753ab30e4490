package content

import "fmt"

// Locks is the set of things that may not be done to a repository, tag or manifest.
// Each is the opposite of one of ACR's changeable attributes.
type Locks int64

// The locks. The tables hold these values.
const (
	DeleteLock Locks = 1 << iota
	WriteLock
	ReadLock
	ListLock

	// removalLocks each keep their holder from being deleted.
	removalLocks = DeleteLock | WriteLock
)

// Conditions on a column of locks.
const (
	listed    = "locks & 8 = 0"
	removable = "locks & 3 = 0"
)

// Has reports whether any of the locks is set.
func (l Locks) Has(locks Locks) bool { return l&locks != 0 }

// LockChange sets some locks and clears others.
type LockChange struct{ Set, Clear Locks }

func (c LockChange) apply(locks Locks) Locks { return locks&^c.Clear | c.Set }

// checkLocks returns a [*LockedError] if any lock is among those held. They are those of the
// repository when reference is empty, else of the image with that ":tag" or "@digest".
func (r Repo) checkLocks(reference string, held Locks) error {
	var attribute string
	switch {
	case held.Has(WriteLock):
		attribute = "write"
	case held.Has(DeleteLock):
		attribute = "delete"
	case held.Has(ReadLock):
		attribute = "read"
	default:
		return nil
	}
	kind := "image"
	if reference == "" {
		kind = "repository"
	}
	return &LockedError{
		Reason: fmt.Sprintf("the %s %s%s is locked: %sEnabled is false", kind, r.Name, reference, attribute),
		Fix:    fmt.Sprintf("az acr repository update --name %s --%s %s%s --%s-enabled true", r.Registry.Name, kind, r.Name, reference, attribute),
	}
}
