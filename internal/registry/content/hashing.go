package content

import (
	"cmp"
	"hash"
	"io"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/hashicorp/golang-lru/v2/simplelru"
	"github.com/opencontainers/go-digest"
)

const maxCachedHashes = 4096

// runningHash hashes blocks while its caller receives and stores the next. The caller must settle it.
type runningHash struct {
	algorithm digest.Algorithm
	size      int64

	hash    hash.Hash
	blocks  blockSums
	hashing stage
}

func newRunningHash(algorithm digest.Algorithm) *runningHash {
	h := &runningHash{algorithm: algorithm, hash: algorithm.Hash()}
	h.hashing.work = func(block []byte) {
		h.hash.Write(block)
		h.blocks.add(block)
		freeBlock(block)
	}
	return h
}

// take hashes a block from [newBlock], and frees it.
func (h *runningHash) take(block []byte) {
	h.size += int64(len(block))
	h.hashing.add(block)
}

func (h *runningHash) add(data []byte) {
	for piece := range slices.Chunk(data, blockSize) {
		h.take(append(newBlock(), piece...))
	}
}

func (h *runningHash) settle() { h.hashing.settle() }

func (h *runningHash) digest() digest.Digest {
	h.settle()
	return digest.NewDigest(h.algorithm, h.hash)
}

// hashedReader adds all that is read through it to a hash.
type hashedReader struct {
	data io.Reader
	hash *runningHash
}

func (r hashedReader) Read(p []byte) (int, error) {
	n, err := r.data.Read(p)
	r.hash.add(p[:n])
	return n, err
}

// WriteTo spares the copy that Read makes, and reads on while it writes.
func (r hashedReader) WriteTo(w io.Writer) (written int64, _ error) {
	var writeErr error
	var failed atomic.Bool
	writing := stage{work: func(block []byte) {
		n := 0
		if writeErr == nil {
			n, writeErr = w.Write(block)
		}
		written += int64(n)
		failed.Store(writeErr != nil)
		r.hash.take(block[:n])
	}}
	readErr := func() error {
		defer writing.settle() // also if the reader panics
		return readBlocks(r.data, func(block []byte) bool {
			writing.add(block)
			return !failed.Load()
		})
	}()
	return written, cmp.Or(writeErr, readErr)
}

// hashCache keeps the hashes of uploads between their requests. It only saves time:
// an upload that moved between replicas, or outlived a restart, is read back at its end.
type hashCache struct {
	mu     sync.Mutex
	hashes *simplelru.LRU[string, *runningHash]
}

func newHashCache() *hashCache {
	hashes, _ := simplelru.NewLRU[string, *runningHash](maxCachedHashes, nil) // fails only for a size below 1
	return &hashCache{hashes: hashes}
}

// take hands over the hash of an upload's size bytes, or nil if it has not seen them all.
func (c *hashCache) take(upload string, size int64, algorithm digest.Algorithm) *runningHash {
	c.mu.Lock()
	defer c.mu.Unlock()
	h, ok := c.hashes.Peek(upload)
	c.hashes.Remove(upload)
	switch {
	case size == 0:
		return newRunningHash(algorithm)
	case ok && h.size == size && h.algorithm == algorithm:
		return h
	}
	return nil
}

func (c *hashCache) put(upload string, h *runningHash) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.hashes.Add(upload, h)
}
