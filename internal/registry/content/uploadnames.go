package content

import (
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/binary"
	"encoding/hex"
	"strings"
	"sync"
	"time"

	"github.com/google/uuid"

	"github.com/acre-emulator/acre/internal/store/blobs"
)

// newUploadID returns a version 7 UUID, which records when the upload began by the emulator's clock.
func newUploadID(now time.Time) string {
	id := uuid.New()
	binary.BigEndian.PutUint64(id[:], uint64(now.UnixMilli())<<16|0x7000|uint64(id[7]))
	return id.String()
}

func parseUploadID(text string) (begun time.Time, ok bool) {
	id, err := uuid.Parse(text)
	return time.UnixMilli(int64(binary.BigEndian.Uint64(id[:]) >> 16)), err == nil && id.String() == text
}

// uploadName ties an upload to its repository.
func uploadName(repo Repo, id string) string {
	return uploadPrefix(repo.Registry.UID, repo.Name) + id
}

func uploadPrefix(registryUID, repository string) string {
	sum := sha256.Sum256([]byte(repository))
	return blobs.Uploads + registryUID + "." + hex.EncodeToString(sum[:12]) + "."
}

// parseUploadName is the reverse of uploadName.
func parseUploadName(name string) (registryUID, prefix string, begun time.Time, ok bool) {
	fields := strings.Split(strings.TrimPrefix(name, blobs.Uploads), ".")
	if len(fields) != 3 {
		return "", "", time.Time{}, false
	}
	begun, ok = parseUploadID(fields[2])
	return fields[0], strings.TrimSuffix(name, fields[2]), begun, ok
}

// uploadLimiter enforces [MaxOpenUploads] without listing the uploads for each new one:
// it counts those that begin, and looks at what is really open when that reaches the limit.
// Replicas count apart, so between looks they can overshoot it together.
type uploadLimiter struct {
	mu   sync.Mutex
	room map[string]int // by registry UID
}

func (c *uploadLimiter) admit(ctx context.Context, store blobs.Store, registryUID string) error {
	if c.take(registryUID, 0) {
		return nil
	}
	// With the lock held, every push would wait its turn for a store that does not answer.
	room := MaxOpenUploads
	for _, err := range store.List(ctx, blobs.Uploads+registryUID+".") {
		if err != nil {
			return err
		}
		room--
	}
	if !c.take(registryUID, room) {
		return ErrTooManyUploads
	}
	return nil
}

// take uses up the room for one upload. If none is left, it starts again from what was found.
func (c *uploadLimiter) take(registryUID string, found int) bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	room := cmp.Or(c.room[registryUID], found)
	if room <= 0 {
		return false
	}
	if c.room == nil {
		c.room = map[string]int{}
	}
	c.room[registryUID] = room - 1
	return true
}
