;; The screen kernel bounds each row's score from its codes, and lists the rows that may be among the top k.
;; layout.ts describes the memory, and docs/numerics.md proves the bounds. scripts/assemble-kernels.js expands the names
;; in capitals, and the forms `parameter`, `splat`, `address`, `scratch`, `locate` and `gather`.

;; Replaces the root of a min-heap of $size floats by $value, and sifts it down.
(func $replaceLeast (param $heap i32) (param $size i32) (param $value f32)
  (local $at i32) (local $child i32) (local $end i32)
  (local.set $end (i32.shl (local.get $size) (i32.const 2)))
  (block $placed
    (loop $down
      (local.set $child (i32.add (i32.shl (local.get $at) (i32.const 1)) (i32.const 4)))
      (br_if $placed (i32.ge_u (local.get $child) (local.get $end)))
      ;; The slot after the heap holds infinity, so a missing right child is never chosen.
      (local.set $child (i32.add (local.get $child) (i32.shl
        (f32.lt (f32.load offset=4 (i32.add (local.get $heap) (local.get $child)))
                (f32.load (i32.add (local.get $heap) (local.get $child))))
        (i32.const 2))))
      (br_if $placed (f32.le (local.get $value) (f32.load (i32.add (local.get $heap) (local.get $child)))))
      (f32.store (i32.add (local.get $heap) (local.get $at)) (f32.load (i32.add (local.get $heap) (local.get $child))))
      (local.set $at (local.get $child))
      (br $down)))
  (f32.store (i32.add (local.get $heap) (local.get $at)) (local.get $value)))

;; Lists the rows of a bitmap of $rows bits, whose first bit is row $first, and returns the list's size in bytes.
;; Three copies of the last row follow the list, so that it can be read as four equal parts.
(func $listRows (param $list i32) (param $bitmap i32) (param $first i32) (param $rows i32) (result i32)
  (local $out i32) (local $word i32) (local $end i32) (local $stop i32) (local $four v128)
  (local.set $out (local.get $list))
  (local.set $end (i32.add (local.get $first) (local.get $rows)))
  (loop $eachWord
    (if (i32.eq (local.tee $word (i32.load (local.get $bitmap))) (i32.const -1))
      (then
        (local.set $four (i32x4.add (i32x4.splat (local.get $first)) (v128.const i32x4 0 1 2 3)))
        (local.set $stop (i32.add (local.get $out) (i32.const 128)))
        (loop $eachFour
          (v128.store (local.get $out) (local.get $four))
          (local.set $four (i32x4.add (local.get $four) (v128.const i32x4 4 4 4 4)))
          (br_if $eachFour (i32.lt_u (local.tee $out (i32.add (local.get $out) (i32.const 16))) (local.get $stop)))))
      (else (if (local.get $word) (then
        (loop $eachBit
          (i32.store (local.get $out) (i32.add (local.get $first) (i32.ctz (local.get $word))))
          (local.set $out (i32.add (local.get $out) (i32.const 4)))
          (br_if $eachBit (local.tee $word (i32.and (local.get $word) (i32.sub (local.get $word) (i32.const 1))))))))))
    (local.set $bitmap (i32.add (local.get $bitmap) (i32.const 4)))
    (br_if $eachWord (i32.lt_u (local.tee $first (i32.add (local.get $first) (i32.const 32))) (local.get $end))))
  (v128.store (local.get $out) (v128.load32_splat (i32.sub (local.get $out) (i32.const 4))))
  (i32.sub (local.get $out) (local.get $list)))

;; Brings the listed rows of a plane into the cache, by reading a byte of each of their cache lines. The processor's
;; own prefetcher cannot foresee scattered rows, and in a loop this short, many loads wait for memory at the same time.
(func $prefetch (param $scratch i32) (param $listBytes i32) (param $plane i32) (param $stride i32)
  (local $entry i32) (local $at i32) (local $end i32) (local $read i32)
  (loop $eachRow
    (local.set $at (i32.add (local.get $plane) (i32.mul (i32.load (i32.add (scratch list) (local.get $entry))) (local.get $stride))))
    (local.set $end (i32.add (local.get $at) (i32.add (local.get $stride) (i32.const 8))))
    (local.set $at (i32.and (local.get $at) (i32.const -64)))
    (loop $eachLine
      (local.set $read (i32.or (local.get $read) (i32.load8_u (local.get $at))))
      (br_if $eachLine (i32.lt_u (local.tee $at (i32.add (local.get $at) (i32.const 64))) (local.get $end))))
    (br_if $eachRow (i32.lt_u (local.tee $entry (i32.add (local.get $entry) (i32.const 4))) (local.get $listBytes))))
  ;; Store what was read, or the compiler would remove the loads as dead code.
  (i32.store (scratch lanes) (local.get $read)))

;; Adds a row to the search's candidates, and lets its lower bound raise the cutoff. $lane is the address of its
;; estimate, and its error, upper bound and lower bound follow at intervals of 16 bytes.
(func $addCandidate (param $parameters i32) (param $scratch i32) (param $row i32) (param $lane i32)
  (local $out i32) (local $heap i32) (local $lower f32)
  ;; A candidate for which there is no room is still counted, which tells the caller to screen this search alone.
  (local.set $out (i32.atomic.rmw.add (address candidateCount) (i32.const 1)))
  (if (i32.lt_u (local.get $out) (parameter candidateRoom)) (then
    (local.set $out (i32.add (parameter candidates) (i32.shl (local.get $out) (i32.const 4))))
    (i32.store (local.get $out) (local.get $row))
    (f32.store offset=4 (local.get $out) (f32.load (local.get $lane)))
    (f32.store offset=8 (local.get $out) (f32.load offset=16 (local.get $lane)))
    (f32.store offset=12 (local.get $out) (f32.load offset=32 (local.get $lane)))))

  ;; Only a row that is sure to reach the minimum similarity may raise the cutoff.
  (local.set $heap (i32.add (scratch heaps) (parameter heapOffset)))
  (if (i32.and
        (f32.gt (local.tee $lower (f32.load offset=48 (local.get $lane))) (f32.load (local.get $heap)))
        (f32.ge (f32.sub (f32.load (local.get $lane)) (f32.load offset=16 (local.get $lane))) (parameter minSimilarity)))
    (then
      (call $replaceLeast (local.get $heap) (parameter heapSize) (local.get $lower))
      ;; Another thread may overwrite this with a lower value, which is a valid cutoff too.
      (if (f32.gt (f32.load (local.get $heap)) (parameter cutoff))
        (then (f32.store (address cutoff) (f32.load (local.get $heap))))))))

;; Adds the two planes of some rows up to one 16-bit code for each dimension, and writes those to $out.
(func $joinPlanes (param $parameters i32) (param $out i32) (param $first i32) (param $rows i32)
  (local $highAt i32) (local $lowAt i32) (local $rowEnd i32) (local $high v128) (local $low v128)
  (local.set $highAt (i32.add (parameter highPlane) (i32.mul (local.get $first) (parameter highStride))))
  (local.set $lowAt (i32.add (parameter lowPlane) (i32.mul (local.get $first) (parameter codeBytes))))
  (loop $eachRow
    (local.set $highAt (i32.add (local.get $highAt) (i32.const 8)))
    (local.set $rowEnd (i32.add (local.get $lowAt) (parameter codeBytes)))
    (loop $thirtyTwoDimensions
      (local.set $high (v128.load (local.get $highAt)))
      (local.set $low (v128.load (local.get $lowAt)))
      JOIN_CODES
      (local.set $out (i32.add (local.get $out) (i32.const 64)))
      (local.set $highAt (i32.add (local.get $highAt) (i32.const 16)))
      (br_if $thirtyTwoDimensions (i32.lt_u (local.tee $lowAt (i32.add (local.get $lowAt) (i32.const 16))) (local.get $rowEnd))))
    (br_if $eachRow (local.tee $rows (i32.sub (local.get $rows) (i32.const 1))))))

;; Under `dot` and `l2`, a cosine that any row must reach if its score is to reach the cutoff. Comparing with
;; it spares most rows the work of their metric. It is -Infinity if there is none, as with a table of weights.
(func $leastCosine (param $parameters i32) (result f32)
  (local $needed f64) (local $query f64) (local $gap f64) (local $length f64)
  (block $none
    (br_if $none (i32.or (parameter slopes) (parameter intercepts)))
    (br_if $none (f32.lt (parameter slope) (f32.const 1e-30)))
    (local.set $needed (f64.div (f64.sub (f64.promote_f32 (parameter cutoff)) (f64.promote_f32 (parameter upperIntercept)))
      (f64.promote_f32 (parameter slope))))
    (if (i32.eq (parameter metric) (i32.const 1)) (then
      (local.set $needed (f64.sub (local.get $needed) (f64.promote_f32 (parameter underflow))))
      (br_if $none (i32.or (f64.le (local.get $needed) (f64.const 0)) (f32.lt (parameter maxSimilarity) (f32.const 1e-30))))
      (return (f32.demote_f64 (f64.sub (f64.mul (f64.div (local.get $needed) (f64.promote_f32 (parameter maxSimilarity)))
        (f64.const 0.999)) (f64.const 0.001))))))
    ;; For a row of length ℓ to lie within r of a query of length Q, the cosine must reach (ℓ² + Q² - r²) / 2ℓQ.
    ;; $gap is Q² - r², and the quotient is least at the shortest ℓ whose square is not below that.
    (local.set $needed
      (f64.add (f64.mul (f64.abs (local.get $needed)) (f64.const 1.001)) (f64.sqrt (f64.promote_f32 (parameter underflow)))))
    (local.set $query (f64.promote_f32 (parameter queryLength)))
    (local.set $gap (f64.sub (f64.mul (local.get $query) (local.get $query)) (f64.mul (local.get $needed) (local.get $needed))))
    (local.set $length (f64.max (f64.mul (f64.promote_f32 (parameter minRowLength)) (f64.const 0.999))
      (f64.sqrt (f64.max (local.get $gap) (f64.const 0)))))
    (return (f32.demote_f64 (f64.sub
      (f64.div (f64.add (f64.mul (local.get $length) (local.get $length)) (local.get $gap))
        (f64.mul (f64.add (local.get $length) (local.get $length)) (local.get $query)))
      (f64.const 0.001)))))
  (f32.const -inf))

;; Bounds the scores of the listed rows of the chunk that starts at row $first, from one of the sources that
;; screen-parameters.js lists. A row that may be in the result is marked as a survivor if the source is HIGH, and
;; otherwise becomes a candidate. The rows are taken four at a time, one from each quarter of the list, so that the
;; processor prefetches from four places at once.
(func $screenRows (param $parameters i32) (param $scratch i32) (param $first i32) (param $listBytes i32) (param $source i32)
  DOT_LOCALS
  (local $entry i32) (local $quarter i32) (local $codeBytes i32) (local $plane i32) (local $stride i32)
  (local $highPlane i32) (local $highStride i32) (local $highDots i32)
  (local $lengths i32) (local $slopes i32) (local $intercepts i32)
  (local $hits i32) (local $lane i32) (local $hit i32) (local $row i32) (local $bit i32)
  (local $dots v128) (local $along v128) (local $packed v128) (local $scale v128) (local $estimate v128) (local $error v128)
  (local $radius v128) (local $residualWeight v128) (local $leastCosine v128)
  (local $slope v128) (local $middle v128) (local $spread v128) (local $upper v128)
  (local $length v128) (local $product v128) (local $squares v128) (local $near v128) (local $far v128)

  ;; A row's codes start 8 bytes after its address, which in the high plane leaves room for its header.
  (local.set $plane (select (i32.sub (parameter lowPlane) (i32.const 8)) (parameter highPlane) (local.get $source)))
  (local.set $codeBytes (parameter codeBytes))
  (local.set $stride (select (local.get $codeBytes) (parameter highStride) (local.get $source)))
  (if (i32.eq (local.get $source) (i32.const JOINED)) (then
    (local.set $stride (local.tee $codeBytes (i32.shl (local.get $codeBytes) (i32.const 2))))
    (local.set $plane (i32.sub (i32.add (local.get $scratch) (parameter joinedOffset))
      (i32.add (i32.mul (local.get $first) (local.get $stride)) (i32.const 8))))))
  (local.set $quarter (i32.and (i32.shr_u (i32.add (local.get $listBytes) (i32.const 12)) (i32.const 2)) (i32.const -4)))
  (local.set $entry (scratch list))
  (local.set $radius (select (splat lowRadius) (splat highRadius) (local.get $source)))
  (if (i32.eqz (local.get $source)) (then (local.set $residualWeight (splat residualWeight))))
  (if (parameter metric) (then (local.set $leastCosine (f32x4.splat (call $leastCosine (local.get $parameters))))))
  ;; The rows count as scattered if they are less than a quarter of the chunk.
  (if (i32.lt_u (local.get $listBytes) (parameter chunkRows)) (then
    (call $prefetch (local.get $scratch) (local.get $listBytes) (local.get $plane) (local.get $stride))))

  (loop $fourRows
    (locate $plane $stride)
    (local.set $dots (v128.const f32x4 0 0 0 0))
    (if (i32.eq (local.get $source) (i32.const JOINED)) (then JOINED_DOT_PRODUCTS) (else DOT_PRODUCTS))
    (if (local.get $source) (then
      (local.set $highPlane (parameter highPlane))
      (local.set $highStride (parameter highStride))
      (locate $highPlane $highStride)
      (if (i32.ne (local.get $source) (i32.const JOINED)) (then
        (local.set $dots (f32x4.div (local.get $dots) (f32x4.splat (f32.const REFINEMENT))))
        (if (i32.eq (local.get $source) (i32.const BOTH))
          (then DOT_PRODUCTS)
          (else
            (local.set $highDots (i32.sub (scratch highDots) (i32.shl (local.get $first) (i32.const 2))))
            (local.set $dots (f32x4.add (local.get $dots) (gather $highDots)))))))))

    ;; The high half of $packed is a row's scale, and the low half is its residual.
    READ_HEADERS
    (local.set $scale (i32x4.shl (i32x4.shr_u (local.get $packed) (i32.const 16)) (i32.const 16)))
    (local.set $error (f32x4.add (splat fixedError) (f32x4.mul (local.get $scale)
      (f32x4.add (local.get $radius) (f32x4.mul (i32x4.shl (local.get $packed) (i32.const 16)) (local.get $residualWeight))))))
    (local.set $estimate (f32x4.add
      (f32x4.mul (local.get $along) (splat along))
      (f32x4.mul (local.get $scale) (f32x4.mul (local.get $dots) (splat step)))))

    (block $ruledOut
      ;; So far $estimate and $error describe the cosine. Under another metric, they now become those of the similarity.
      (if (parameter metric) (then
        (br_if $ruledOut (i32x4.all_true (f32x4.lt (f32x4.add (local.get $estimate) (local.get $error)) (local.get $leastCosine))))
        (local.set $lengths (parameter lengths))
        (local.set $length (gather $lengths))
        (local.set $product (f32x4.mul (local.get $length) (splat queryLength)))
        ;; The dot product is the cosine times both lengths.
        (local.set $estimate (f32x4.mul (local.get $product) (local.get $estimate)))
        (local.set $error (f32x4.add (f32x4.mul (local.get $product) (local.get $error)) (splat underflow)))
        (if (i32.eq (parameter metric) (i32.const 2)) (then
          ;; The squared distance is the sum of the squared lengths, minus twice the dot product.
          (local.set $squares (f32x4.add (f32x4.mul (local.get $length) (local.get $length))
            (f32x4.splat (f32.mul (parameter queryLength) (parameter queryLength)))))
          (local.set $middle (f32x4.sub (local.get $squares) (f32x4.add (local.get $estimate) (local.get $estimate))))
          (local.set $spread (f32x4.add (f32x4.add (local.get $error) (local.get $error))
            (f32x4.mul (local.get $squares) (splat squaresError))))
          (local.set $far (f32x4.sqrt (f32x4.add (local.get $middle) (local.get $spread))))
          (local.set $near (f32x4.sqrt (f32x4.pmax (v128.const f32x4 0 0 0 0) (f32x4.sub (local.get $middle) (local.get $spread)))))
          ;; The similarity lies between -$far and -$near.
          (local.set $estimate (f32x4.mul (f32x4.add (local.get $far) (local.get $near)) (v128.const f32x4 -0.5 -0.5 -0.5 -0.5)))
          (local.set $error (f32x4.add
            (f32x4.mul (f32x4.sub (local.get $far) (local.get $near)) (v128.const f32x4 0.5 0.5 0.5 0.5))
            (f32x4.mul (local.get $far) (splat distanceError))))))))

      ;; score = slope × similarity + intercept. $middle is that at the estimate, without the shared intercept,
      ;; and $spread is how far the estimate's error can move it. docs/numerics.md counts the roundings here.
      (local.set $slope (splat slope))
      (if (local.tee $slopes (parameter slopes)) (then
        (local.set $slope (f32x4.mul (local.get $slope) (gather $slopes)))))
      (local.set $middle (f32x4.mul (local.get $slope) (local.get $estimate)))
      (if (local.tee $intercepts (parameter intercepts)) (then
        (local.set $middle (f32x4.add (local.get $middle)
          (f32x4.mul (splat tableScale) (gather $intercepts))))))
      (local.set $spread (f32x4.mul (f32x4.abs (local.get $slope)) (local.get $error)))
      (local.set $upper (f32x4.add (f32x4.add (local.get $middle) (local.get $spread)) (splat upperIntercept)))

      ;; A hit is a row whose score may reach the cutoff, and whose similarity may reach its minimum.
      (if (local.tee $hits (i32x4.bitmask (v128.and
            (f32x4.ge (local.get $upper) (splat cutoff))
            (f32x4.ge (f32x4.add (local.get $estimate) (local.get $error)) (splat minSimilarity)))))
        (then
          (v128.store (scratch lanes) (local.get $estimate))
          (v128.store offset=16 (scratch lanes) (local.get $error))
          (v128.store offset=32 (scratch lanes) (local.get $upper))
          (v128.store offset=48 (scratch lanes) (f32x4.add (f32x4.sub (local.get $middle) (local.get $spread)) (splat lowerIntercept)))
          (v128.store offset=64 (scratch lanes) (local.get $dots))
          (loop $eachHit
            (local.set $hit (i32.add (local.get $entry) (i32.mul (i32.ctz (local.get $hits)) (local.get $quarter))))
            (local.set $lane (i32.add (scratch lanes) (i32.shl (i32.ctz (local.get $hits)) (i32.const 2))))
            (local.set $row (i32.load (local.get $hit)))
            ;; The copies that follow the list are left out.
            (if (i32.lt_u (local.get $hit) (i32.add (scratch list) (local.get $listBytes))) (then
              (if (local.get $source)
                (then (call $addCandidate (local.get $parameters) (local.get $scratch) (local.get $row) (local.get $lane)))
                (else
                  (local.set $row (i32.sub (local.get $row) (local.get $first)))
                  (f32.store (i32.add (scratch highDots) (i32.shl (local.get $row) (i32.const 2))) (f32.load offset=64 (local.get $lane)))
                  (local.set $bit (i32.add (scratch survivors) (i32.shr_u (local.get $row) (i32.const 3))))
                  (i32.store8 (local.get $bit)
                    (i32.or (i32.load8_u (local.get $bit)) (i32.shl (i32.const 1) (i32.and (local.get $row) (i32.const 7)))))))))
            (br_if $eachHit (local.tee $hits (i32.and (local.get $hits) (i32.sub (local.get $hits) (i32.const 1)))))))))

    (br_if $fourRows
      (i32.lt_u (local.tee $entry (i32.add (local.get $entry) (i32.const 4))) (i32.add (scratch list) (local.get $quarter))))))

;; Screens the listed rows of a chunk by their high plane, and then the survivors by their low plane.
(func $screenInStages (param $parameters i32) (param $scratch i32) (param $chunk i32) (param $rows i32) (param $listBytes i32)
  (local $first i32) (local $survivorBytes i32)
  (local.set $first (i32.mul (local.get $chunk) (parameter chunkRows)))
  (memory.fill (scratch survivors) (i32.const 0) (i32.shr_u (parameter chunkRows) (i32.const 3)))
  (call $screenRows (local.get $parameters) (local.get $scratch) (local.get $first) (local.get $listBytes) (i32.const HIGH))
  (local.set $survivorBytes (call $listRows (scratch list) (scratch survivors) (local.get $first) (local.get $rows)))
  (if (local.get $survivorBytes) (then
    (call $screenRows (local.get $parameters) (local.get $scratch) (local.get $first) (local.get $survivorBytes) (i32.const LOW))))
  ;; If many survive, it is faster to read both planes at once. The cutoff rises as the scan goes on, so the high plane
  ;; gets another try when a quarter more of the chunks are done.
  (if (i32.gt_u (i32.mul (local.get $survivorBytes) (parameter rowsPerSurvivor)) (local.get $listBytes)) (then
    (i32.store (address bothUntil)
      (i32.add (i32.add (local.get $chunk) (i32.shr_u (local.get $chunk) (i32.const 2))) (i32.const 2))))))

;; Screens one chunk of rows for each search in a linked list of parameter blocks. The chunk stays in the processor's
;; cache, so only the first search reads it from memory. $scratch is this thread's working memory.
(func (export "screen") (param $parameters i32) (param $scratch i32) (param $chunk i32)
  (local $first i32) (local $rows i32) (local $listBytes i32) (local $source i32)
  (local.set $source (i32.const BOTH))
  (local.set $first (i32.mul (local.get $chunk) (parameter chunkRows)))
  (local.set $rows (i32.sub (parameter rowCount) (local.get $first)))
  (if (i32.gt_u (local.get $rows) (parameter chunkRows)) (then (local.set $rows (parameter chunkRows))))
  (loop $eachSearch
    (if (local.tee $listBytes (call $listRows (scratch list)
          (i32.add (parameter mask) (i32.shr_u (local.get $first) (i32.const 3))) (local.get $first) (local.get $rows)))
      (then (if (i32.ge_u (local.get $chunk) (parameter bothUntil))
        (then (call $screenInStages (local.get $parameters) (local.get $scratch) (local.get $chunk) (local.get $rows) (local.get $listBytes)))
        (else
          ;; In a large pass, the first search that needs both planes joins them for the others too.
          (if (i32.and (i32.ne (parameter joinedOffset) (i32.const 0)) (i32.eq (local.get $source) (i32.const BOTH))) (then
            (call $joinPlanes (local.get $parameters) (i32.add (local.get $scratch) (parameter joinedOffset)) (local.get $first) (local.get $rows))
            (local.set $source (i32.const JOINED))))
          (call $screenRows (local.get $parameters) (local.get $scratch) (local.get $first) (local.get $listBytes) (local.get $source))))))
    (br_if $eachSearch (local.tee $parameters (parameter next)))))
