package content

import (
	"io"
	"runtime"
	"sync"

	"golang.org/x/sync/semaphore"
)

// A large upload is received, stored and hashed by three goroutines, which pass its blocks along without copying them.

const (
	blockSize = 256 << 10
	// maxQueuedBlocks lets a stage run ahead of the next, so that it need not wait each time that the other has lost its core.
	maxQueuedBlocks = 4
)

var blockPool = sync.Pool{New: func() any { return new([blockSize]byte) }}

func newBlock() []byte { return blockPool.Get().(*[blockSize]byte)[:0] }

func freeBlock(block []byte) { blockPool.Put((*[blockSize]byte)(block[:blockSize])) }

// backgroundStages admits the stages that get a goroutine. With more transfers than that no core is idle, and a queue only costs memory.
var backgroundStages = semaphore.NewWeighted(int64(min(max(2, runtime.GOMAXPROCS(0)), 8)))

// stage does some work on each block, in order. From the first full block on it does so in the background, if there is room.
type stage struct {
	work    func(block []byte)
	queue   chan []byte
	working sync.WaitGroup
}

func (s *stage) add(block []byte) {
	if s.queue == nil && len(block) == blockSize && backgroundStages.TryAcquire(1) {
		queue := make(chan []byte, maxQueuedBlocks)
		s.queue = queue
		s.working.Go(func() {
			defer backgroundStages.Release(1)
			for block := range queue {
				s.work(block)
			}
		})
	}
	if s.queue != nil {
		s.queue <- block
	} else {
		s.work(block)
	}
}

// settle waits for the work on all that was added, and ends the goroutine. More may be added afterwards.
func (s *stage) settle() {
	if s.queue != nil {
		close(s.queue)
		s.working.Wait()
		s.queue = nil
	}
}

// readBlocks hands over full blocks, and last what came before the end or a failure. It stops early if take returns false.
func readBlocks(data io.Reader, take func(block []byte) bool) error {
	for {
		var err error
		block := newBlock()
		for n := 0; len(block) < blockSize && err == nil; block = block[:len(block)+n] {
			n, err = data.Read(block[len(block):blockSize])
		}
		if more := take(block); err == io.EOF { // a wrapped EOF is a lost connection
			return nil
		} else if err != nil || !more {
			return err
		}
	}
}
