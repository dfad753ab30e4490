// Hello is the program in the images that tests build. It prints the file /greeting.
package main

import (
	"os"
	"time"
)

func main() {
	greeting, err := os.ReadFile("/greeting")
	if err != nil {
		panic(err)
	}
	_, _ = os.Stdout.Write(greeting)
	// A busy engine can close the output of a container that exits at once, before it has read it.
	time.Sleep(200 * time.Millisecond)
}
