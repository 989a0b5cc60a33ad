# The R side of session.py. It runs one user's file, and answers requests until its input closes.
#
# A request is two lengths, the text of a call of load(), describe() or fit(), and a sample as raw
# doubles. A reply is a marker and then fields in hex, separated by commas, up to the end of a line:
# the warnings, "ok" or "error", and the answer.
# All of this is defined outside the global environment, which belongs to the user's file.
local(envir = new.env(parent = baseenv()), {
  marker <- commandArgs(trailingOnly = TRUE)[1]
  sample <- NULL
  recorded <- list()             # The `paths` of the user's files, and their `texts`.
  sourced <- character()         # The files that source() has read.
  generators <- NULL             # The kinds of random number generator that the file has chosen.
  own_sinks <- 0                 # How many diversions of output the file has set up with sink().
  warned <- character()          # The warnings of the current request.

  # The user's files are UTF-8. R falls back to ASCII if its locale is not set, or not installed.
  for (locale in c("C.UTF-8", "en_US.UTF-8", "UTF-8")) {
    if (!l10n_info()[["UTF-8"]]) suppressWarnings(Sys.setlocale("LC_CTYPE", locale))
  }

  from_hex <- function(text) {
    starts <- seq(1, by = 2, length.out = nchar(text) / 2)
    if (length(starts)) as.raw(strtoi(substring(text, starts, starts + 1), 16)) else raw()
  }
  as_bytes <- function(text) charToRaw(enc2utf8(paste(text, collapse = "\n")))
  # Each string is followed by a zero byte.
  zero_ended <- function(strings) writeBin(as.character(strings), raw(), useBytes = TRUE)

  # What source() reads in place of `file`: the text that the study recorded, if it has changed.
  as_recorded <- function(file) {
    if (!is.character(file)) return(file)
    path <- normalizePath(file, mustWork = FALSE)
    exists <- file.exists(path)
    if (exists) sourced <<- union(sourced, path)
    index <- match(path, recorded$paths)
    if (is.na(index)) return(file)
    text <- recorded$texts[[index]]
    if (exists && identical(text, readBin(path, "raw", file.size(path)))) return(file)
    copy <- tempfile(fileext = ".R")
    writeBin(text, copy)
    copy
  }
  tracer <- bquote(if (!missing(file)) file <- .(as_recorded)(file))
  for (name in c("source", "sys.source")) trace(name, tracer, print = FALSE, where = baseenv())

  # Run the file at `path`, in its own folder. Paths arrive as raw bytes.
  load <- function(path, paths, texts) {
    path <- rawToChar(path)
    paths <- normalizePath(vapply(paths, rawToChar, ""), mustWork = FALSE)
    recorded <<- list(paths = paths, texts = texts)
    if (dir.exists(dirname(path))) setwd(dirname(path))
    set.seed(0)
    source(path, encoding = if (l10n_info()[["UTF-8"]]) "UTF-8-BOM" else "native.enc")
    generators <<- RNGkind()
    own_sinks <<- sink.number()
    list()
  }

  # The files sourced, the functions defined, `name` if it is a function, and its arguments.
  describe <- function(name) {
    defined <- Filter(function(item) is.function(globalenv()[[item]]), ls(globalenv()))
    found <- get0(name, globalenv(), mode = "function")
    arguments <- if (!is.null(found)) names(formals(args(found)))
    lapply(list(sourced, defined, if (!is.null(found)) name, arguments), zero_ended)
  }

  # R would keep warnings back until it exits, so each fit returns its own.
  keep_warning <- function(warning) {
    if (!getOption("warn") %in% 0:1) return()  # The file has silenced them, or made them errors.
    warned <<- union(warned, enc2utf8(paste(conditionMessage(warning), collapse = "\n")))
    if (!is.null(findRestart("muffleWarning"))) invokeRestart("muffleWarning")
  }

  # Call the function `name` on the sample. Gives the class of the result, its values and names.
  fit <- function(name, seed, options) {
    suppressWarnings(set.seed(seed, generators[1], generators[2], generators[3]))
    # The sample is passed by name, so that an error's message does not spell it out.
    scope <- list2env(list(x = sample), parent = globalenv())
    call <- as.call(c(as.name(name), quote(x), options))
    result <- withCallingHandlers(eval(call, scope), warning = keep_warning)
    is_number <- function(item) is.numeric(item) && length(item) == 1
    if (is.list(result) && length(result) && all(vapply(result, is_number, TRUE))) {
      result <- unlist(result)
    }
    if (!is.numeric(result)) return(list(as_bytes(class(result)[1]), raw(), raw()))
    values <- writeBin(as.double(result), raw(), endian = "little")
    # drop() gives a matrix of one row the names of its columns.
    list(as_bytes("numeric"), values, zero_ended(names(drop(result))))
  }

  # Replies go to standard error, so that the file may divert its output with sink().
  reply <- function(fields) {
    while (sink.number() > own_sinks) sink()
    flush(stdout())
    messages <- sink.number(type = "message")
    sink(type = "message")
    hex <- vapply(fields, paste, "", collapse = "")
    cat(marker, paste(hex, collapse = ","), "\n", sep = "", file = stderr())
    if (messages != 2) sink(getConnection(messages), type = "message")
  }

  server <- environment()
  repeat {
    # Opened anew each time, since a user's function may close every connection.
    input <- file("stdin", "rb")
    lengths <- readBin(input, "integer", 2, endian = "little")
    if (length(lengths) < 2) break
    request <- rawToChar(readBin(input, "raw", lengths[1]))
    sample <- readBin(input, "double", lengths[2], endian = "little")
    close(input)
    warned <- character()
    fields <- tryCatch(
      c(list(as_bytes("ok")), eval(str2lang(request), server)),
      error = function(error) lapply(c("error", conditionMessage(error)), as_bytes)
    )
    reply(c(list(zero_ended(warned)), fields))
  }
})
